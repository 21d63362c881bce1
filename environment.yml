# conda env create -f environment.yml && conda activate coursekit && coursekit lab
name: coursekit
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - formulaic>=1.2,<2
  - highspy>=1.11
  - ipywidgets>=7.7.1,<9
  - joblib>=1.4
  - jupyterlab>=4.2,<5
  - matplotlib-base>=3.9
  - mistune>=3.0.2,<4
  - nbformat>=5.10
  - nbval>=0.11,<0.12
  - numba>=0.61
  - numpy>=2.0
  - openpyxl>=3.1
  - pandas>=2.2.2
  - pooch>=1.8
  - psutil>=5.9
  - pytest>=8
  - python-docx>=1.1
  - scikit-learn>=1.6
  - scipy>=1.13
  - statsmodels>=0.14.5,<0.16
  - threadpoolctl>=3.5
  - tqdm>=4.66
  - pip
  - pip:
      - .
