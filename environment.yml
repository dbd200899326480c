name: pyomo_setopt
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - glpk
  - swiglpk
  - coin-or-cbc
  - scip
  - ipopt
  - pip
  - pip:
      - .[test]
