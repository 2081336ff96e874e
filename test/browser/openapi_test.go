package browser

import (
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
)

// The product's own tests hold the file to the routes. This one has the library that knows the standard.
func TestOpenAPIFileFollowsTheStandard(t *testing.T) {
	document, err := openapi3.NewLoader().LoadFromFile("../../internal/web/openapi.yaml")
	check(t, err)
	check(t, document.Validate(t.Context()))
}
