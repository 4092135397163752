sources = files(
)
uses = ['pipeline']
