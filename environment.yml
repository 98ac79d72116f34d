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
  - scipy
  - tqdm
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
