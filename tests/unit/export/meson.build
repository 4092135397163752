sources = files(
)
uses = ['export']
