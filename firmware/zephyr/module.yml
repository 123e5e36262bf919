name: servercan
build:
  cmake: .
  kconfig: Kconfig
