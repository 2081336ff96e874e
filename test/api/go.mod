// A module of its own keeps golang.org/x/tools out of the product's go.mod.
module github.com/recorder/recorder/test/api

go 1.26.0

require (
	github.com/recorder/recorder v0.0.0
	golang.org/x/tools v0.53.0
)

require (
	golang.org/x/mod v0.43.0 // indirect
	golang.org/x/sync v0.25.0 // indirect
)

replace github.com/recorder/recorder => ../..
