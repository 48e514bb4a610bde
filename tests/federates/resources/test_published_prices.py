"""Day-ahead prices take the place of other expectations in the hours that they cover, and only there."""

import numpy as np

from gridtempo.federates.messages import DayAheadPrices
from gridtempo.federates.profiles import Profile
from gridtempo.federates.resources.expected_prices import PricesByBus
from gridtempo.federates.resources.price_outlook import OutlookSettings, PriceOutlook
from gridtempo.federates.resources.published_prices import PublishedPrices
from gridtempo.federates.timebase import DAY, HOUR


def message_of(start, day_hours, price):
    message = DayAheadPrices(np.zeros((len(price), DayAheadPrices.width(scheduled_hour=49))))
    message.write(start, day_hours, np.array(price, float))
    return message


def test_each_bus_plans_on_its_own_prices_and_then_on_the_forecast():
    flat = Profile.constant(5.0)
    imports = PricesByBus((flat, flat), bus_of_feeder=np.array([1, 0, 1]))
    outlook = PriceOutlook(OutlookSettings(imports=imports, end=2 * DAY, follows_forecast=True))
    outlook.hear_forecast(0, np.full(24, 50.0))
    before = outlook.expected(0, DAY)

    published = PublishedPrices(feeders=3)
    assert published.are_due(0)
    message = message_of(0, 2, [[10, 11, 12], [20, 21, 22], [10, 11, 12]])
    published.hear(*message.read(), day_end=message.day_end())
    outlook.hear_day_ahead(published)

    after = outlook.expected(0, DAY)
    assert after is not before  # which is what makes the stores plan anew
    assert after.imports.at(HOUR).ravel().tolist() == [11, 21, 11]
    assert after.imports.at(3 * HOUR).ravel().tolist() == [50, 50, 50]
    assert not published.are_due(2 * HOUR - 1)
    assert published.are_due(2 * HOUR)


def test_a_new_schedule_replaces_the_look_ahead_and_keeps_the_past():
    published = PublishedPrices(feeders=1)
    for message in (message_of(0, 2, [[1, 2, 3, 4]]), message_of(2 * HOUR, 1, [[30]])):
        published.hear(*message.read(), day_end=message.day_end())
    prices = published.over(Profile.constant(9.0), feeder=0)
    assert [prices.at(hour * HOUR) for hour in range(4)] == [1, 2, 30, 9]


def test_the_exchange_keeps_its_forecast_where_there_is_no_price():
    forecast = np.array([7.0, 8.0, 9.0])
    assert message_of(0, 0, [[]]).in_place_of(forecast, start=0).tolist() == [7, 8, 9]
    assert message_of(-HOUR, 1, [[1, 2, 3]]).in_place_of(forecast, start=0).tolist() == [2, 3, 9]
