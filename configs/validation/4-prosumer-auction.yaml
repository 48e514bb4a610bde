paper: Prosumer auction
cases:
  - scenario: prosumer-auction
    figures:
      - {label: Grid import (kW), published: 2760.7, tolerance: 3, table: feeders, column: p_mw, take: last, factor: 1000, fitted: &q reactive supply}
      - {label: Loading of line 2-3, published: 1, tolerance: 0.001, table: feeders, column: loading_max, take: last, fitted: *q}
      - &price {label: Price at bus 2 (cent/kWh), published: 5.017, where: bus == 2, tolerance: 0.03, table: prices, column: dlmp_p, take: last, factor: 0.1, fitted: *q}
      - {<<: *price, label: Price at bus 3, published: 5.671, where: bus == 3}
      - {<<: *price, label: Price at bus 4, published: 5.715, where: bus == 4}
      - {<<: *price, label: Price at bus 7, published: 5.884, where: bus == 7}
      - {<<: *price, label: Price at bus 13, published: 6.019, where: bus == 13}
      - {<<: *price, label: Price at bus 17, published: 6.056, where: bus == 17}
      - {<<: *price, label: Price at bus 30, published: 6, where: bus == 30}
      - {<<: *price, label: Price at bus 31, published: 6, where: bus == 31}
