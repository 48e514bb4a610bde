description: What is a better day-ahead forecast worth? Cars and batteries plan on each model's prices.
headline: [social_cost, price_forecast_error, resource_cost]

scenario: forecast-days
seeds: 6                     # each seed draws other prices, loads and devices

vary:
  forecast.model: [naive, sarima, hourly, perfect]
