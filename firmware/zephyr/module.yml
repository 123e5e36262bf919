name: servercan
build:
  cmake: .
