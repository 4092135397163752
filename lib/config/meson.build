sources = files(
)
uses = ['text', 'sampling', 'inference', 'records', 'stats']
external = []
