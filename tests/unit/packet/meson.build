sources = files(
)
uses = ['packet']
