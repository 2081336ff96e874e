package access

import "slices"

// Permission is something that a login may be allowed to do. No role has the zero Permission.
type Permission string

// The permissions, under the names that the API gives them.
const (
	Watch      Permission = "watch"
	Download   Permission = "download"
	Hold       Permission = "hold"
	PostEvents Permission = "post_events"
	Pause      Permission = "pause"
)

var permissionsByRole = map[string][]Permission{
	"sensor":   {PostEvents},
	"viewer":   {Watch},
	"operator": {Watch, Download, Hold, PostEvents},
	"admin":    {Watch, Download, Hold, PostEvents, Pause},
}

// Rights say what a login may do, and to which cameras. The zero Rights allow nothing.
type Rights struct {
	Role string

	// Cameras is nil for all of them.
	Cameras []string
}

// Permissions lists what the role may do.
func (r Rights) Permissions() []Permission { return slices.Clone(permissionsByRole[r.Role]) }

// May reports whether the role has a permission.
func (r Rights) May(permission Permission) bool {
	return slices.Contains(permissionsByRole[r.Role], permission)
}

// Rights returns what a grant allows under the present credentials. A grant does not carry its rights,
// so that a change of them reaches the sessions and downloads that are open.
func (g *Guard) Rights(grant Grant) Rights {
	switch credentials := g.credentials.Load(); {
	case !credentials.allow(grant):
		return Rights{}
	case grant == Grant{}:
		return Rights{Role: "admin"}
	case grant.passwordHash != "":
		return credentials.UserRights[grant.Name]
	default:
		return credentials.TokenRights[grant.tokenSum]
	}
}
