package depack

// These limits lie well above what real cameras send. They bound the memory that one track can hold.
const (
	maxPictureBytes = 32 << 20

	// maxPreambleBytes bounds the SEI units that wait for a picture.
	maxPreambleBytes = 1 << 20

	maxParameterSetBytes = 16 << 10

	// maxCheckedSetBytes is how much of a parameter set is searched for flaws. A longer one counts as flawed.
	maxCheckedSetBytes = 512

	// maxSetsPerKind is as many PPS as H.265 can name. Past it, the set that was sent longest ago makes room.
	maxSetsPerKind = 64

	maxPictureSide  = 32768
	maxReorderDepth = 16

	// Past either limit on interleaved video, the earliest NAL unit goes on without waiting for its turn.
	maxWaitingUnits = 1024
	maxWaitingBytes = 32 << 20

	// maxAudioFrameBytes is ten times the largest frame of eight-channel AAC.
	maxAudioFrameBytes = 64 << 10

	maxFramesPerPacket = 1024
	maxWaitingFrames   = 128
	maxSampleRate      = 768000
	maxChannels        = 8
)
