sources = files(
)
uses = ['text', 'sampling', 'records']
external = []
