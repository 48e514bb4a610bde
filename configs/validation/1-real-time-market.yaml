paper: Real-time distribution market
cases:
  - scenario: two-party-trade
    figures:
      - {label: Sellers that trade, published: 1, tolerance: 0, table: accounts, where: "`class` == 'seller' and position > 0", column: position, take: count}
      - {label: Bus of that seller, published: 2, tolerance: 0, table: accounts, where: "`class` == 'seller' and position > 0", column: bus, take: max}
      - {label: Bought (kW), reference: 52.8, tolerance: 1.5, table: accounts, where: "`class` == 'buyer'", column: position, factor: -1000}
      - {label: Sold (kW), reference: 60.5, tolerance: 1.5, table: accounts, where: "`class` == 'seller'", column: position, factor: 1000}
