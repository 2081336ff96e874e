package main

import "fmt"

// count writes "1 camera" or "2 cameras".
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
