- id: kfspec-check
  name: kfspec check
  description: Finds the mistakes in every spec and robot file of the repository.
  # Every spec, since a change to an included file or a model can break one that is not staged.
  entry: kfspec check
  args: [--strict, .]
  pass_filenames: false
  files: \.(ya?ml|xml|urdf)$
  language: python
