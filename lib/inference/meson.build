sources = files(
)
uses = ['packet', 'text']
external = []
