sources = files(
)
uses = ['config']
