sources = files(
)
uses = ['report']
