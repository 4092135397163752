sources = files(
)
uses = ['packet']
external = []
