# All that gr-nbplc needs from conda-forge: conda env create -f environment.yml
name: nbplc
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To run.
  - gnuradio >=3.10.5,<3.11
  - python >=3.11
  - aiohttp
  - h5py
  - jinja2
  - matplotlib-base
  - openpyxl
  - prometheus_client
  - pyqtgraph
  - pysoundfile
  - pyzmq
  # GNU Radio's Qt sinks use Qt 5, and abort with the later builds of Qwt, which use Qt 6.
  - qwt 6.3.0 *_0
  - scipy
  - tqdm
  - webencodings
  # To build. The solver takes the Boost and the pybind11 that GNU Radio was built with.
  - c-compiler
  - cxx-compiler
  - cmake
  - libboost-devel
  - ninja
  - pip
  - pkg-config
  - pybind11
  # To test.
  - ccache
  - git
  - hypothesis
  - pytest
  - pytest-timeout
  - pytest-xdist
  - selenium
