sources = files(
)
uses = ['inference']
