sources = files(
)
uses = ['stats']
