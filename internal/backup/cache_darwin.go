package backup

import "os"

func dropFromCache(*os.File, int64, int64) {}
