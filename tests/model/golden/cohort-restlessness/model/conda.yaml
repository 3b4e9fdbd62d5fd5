channels:
- conda-forge
dependencies:
- python=3.11.7
- pip
- pip:
  - wearlab==0.1.0
  - scikit-learn==1.9.1
