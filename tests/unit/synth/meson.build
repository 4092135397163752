sources = files(
)
uses = ['synth']
