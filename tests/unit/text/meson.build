sources = files(
)
uses = ['text']
