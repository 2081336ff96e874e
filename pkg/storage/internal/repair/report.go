package repair

import "time"

// VerifyOptions says what to verify, and who is to hear of it.
type VerifyOptions struct {
	// Camera limits the check to one camera. Default: all.
	Camera string

	// Repair rewrites damaged segments so that they hold everything that can be saved.
	Repair bool

	// Progress, if set, is told how many bytes of the total have been checked.
	Progress func(done, total int64)

	// Problem, if set, is told of each problem as it is found.
	Problem func(Problem)
}

// Problem is a fault in stored footage.
type Problem struct {
	Path   string
	Offset int64

	// From and To bound the footage that is affected. They are zero for a problem of a whole camera's folder.
	From, To time.Time

	Text     string
	Repaired bool
}

// VerifyResult sums up a check. Nothing is left to repair if Problems equals Repaired.
type VerifyResult struct {
	Segments int
	Bytes    int64
	Problems int
	Repaired int

	// Marked counts the segments that hold damaged samples, kept under a mark. Archive.Damage tells where.
	Marked int
}
