# GNU Radio from conda-forge, and all that `pip install .` needs to build gr-rydberg for it:
#
#     conda env create -f environment.yml && conda activate gr-rydberg && pip install .
name: gr-rydberg
channels:
  - conda-forge
dependencies:
  # With it come Python, NumPy, PyYAML, VOLK, FFTW, UHD, Qt and GNU Radio Companion.
  - gnuradio>=3.10.5,<3.11
  # Later builds are for Qt 6, with which GNU Radio's Qt 5 sinks abort.
  - qwt=6.3.0=*_0
  # To build. GNU Radio's pybind11-abi makes the solver take a pybind11 that fits it.
  - cmake>=3.23
  - cxx-compiler
  - eigen>=3.4
  - libboost-devel
  - ninja
  - pip
  - pkg-config
  - pybind11
  # To run
  - h5py
  - jsonschema
  - matplotlib-base
  - pyqtgraph
  - pysoundfile
  - pyzmq
  - scipy
