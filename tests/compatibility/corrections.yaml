# Cases whose results were changed on purpose since the release, each with its reason. Their tables are compared
# with corrected/CASE.tar.xz instead. Add one with `python tests/compatibility/record_release.py correct CASE REASON`.
#
# In every case, release 0.1.0 counted the closing instant as a whole clearing in `price_mean` and `price_volatility`.
# Both are now weighted by time, and the test works them out anew from the stored `wholesale` table.
- case: auction-risk
  reason: 'Rounding only. The optimal power flow uses the shared Jacobian, and twelve rounds of quotes amplify its last digits:
    against 0.1.0, payments move by 3e-8 $, D-LMPs by 4e-7 and quotes by 2e-6 $/MWh, awards by 1.5e-5 MW, and matched_mw,
    which ties decide, by 0.05 MW.'
- case: differential-limits
  reason: 'An overloaded line counted as two limits, so its relief was priced twice: D-LMPs of 100.4 $/MWh at a relief price
    of 50, now 50.4. Relief is now bought apart from the other trades, and let go limit by limit: 10 kW that no limit needed
    was held to the end.'
- case: differential-devices
  reason: 'An overloaded line counted as two limits, so its relief was priced twice: D-LMPs of 377 $/MWh at a relief price
    of 200, now about half that. The payment for relief now follows its cost, so that the mill no longer loses 0.07 $ by giving
    it. Dear relief gives way to cheaper offers, by one shared cap in each cycle.'
- case: negotiation-devices
  reason: 'Rounding: with one limit for each line, the devices'' states move by 1.4e-8. Generators, panels and blocks of load
    now answer by their own prices and negotiate the first interval, and thermostats make no start that overruns the next
    plan.'
- case: matcher-devices
  reason: Equal bids get equal shares, where the first listed took all. The award is checked by a power flow, since the estimate
    of the losses let the devices draw a little more than a line's limit.
- case: exchange-differential
  reason: Stores of equal value in one pool share a sale equally, where the last listed made all of it. The forecast is of
    the simulated market's price, 18 $/MWh, where it was of a synthetic history's, 55, so the exchange's buyers bid less.
- case: negotiation-network
  reason: The voltage limit's price is under dlmp_voltage, where it was under dlmp_congestion.
- case: matcher-rated-line
  reason: 'The award is checked by a power flow: the estimate of the losses let the devices draw about 0.5 kW more than the
    line''s limit.'
