datasets:
  soil:
    path: data/meuse.csv
    coords: [x, y]
    value: zinc
    transform: log
    estimators: [spline_spectrum, reml]
    kriging: {grid: [60, 80]}
