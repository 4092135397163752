sources = files(
)
uses = ['records']
