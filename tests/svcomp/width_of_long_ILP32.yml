# expect termination: no
format_version: '2.0'
input_files: width_of_long.c
properties:
  - property_file: no-overflow.prp
  - property_file: termination.prp
options:
  language: C
  data_model: ILP32
