sources = files(
)
uses = ['capture']
