sources = files(
)
uses = []
external = []
