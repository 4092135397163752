sources = files(
)
uses = ['sampling', 'inference', 'records']
external = []
