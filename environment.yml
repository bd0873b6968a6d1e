# conda env create -f environment.yml
name: ppsim
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - charset-normalizer>=3.4
  - ipykernel>=6.29
  - jupyter_client>=8.0.3
  - matplotlib>=3.9
  - nbformat>=5.10
  - numba>=0.61,<0.69
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10.1
  - psutil>=5.9
  - pyarrow>=15
  - pyyaml>=6
  - scipy>=1.13
  - tqdm>=4.66
  - jupyterlab>=4.2
  - pip
  - pip:
      - -e .
