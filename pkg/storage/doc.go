// Package storage keeps footage on disk: it writes, syncs, recovers, lists, verifies and deletes segments.
//
// A Store is the one writer of a folder. An Archive reads a folder, from any process, while a Store writes to it.
// The footage files are the truth; everything else in the folder but the holds is a cache.
// docs/storage.md gives the layout and the guarantees.
package storage
