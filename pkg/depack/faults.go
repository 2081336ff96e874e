package depack

import "github.com/recorder/recorder/pkg/media"

func mended(kind, text string) media.Fault { return media.Fault{Kind: kind, Text: text} }

func dropped(kind, text string) media.Fault {
	return media.Fault{Kind: kind, Text: text, DropsFrame: true}
}

var (
	faultWrongCodec = mended("wrong_video_codec",
		"the video is not in the codec that was announced; it is recorded as what it is")
	faultBadVideoPacket = mended("bad_video_packet",
		"a video packet is malformed or of an undefined type; what cannot be read is ignored")
	faultOddFragment = mended("odd_fragment",
		"a video fragment is empty or has wrong flags or a wrong type; it is put together all the same")
	faultStartCodes = mended("start_codes_in_payload",
		"video packets hold start codes; the data is split at them")
	faultBadParameterSet = mended("bad_parameter_set",
		"a video parameter set cannot be read, looks like noise or is over 16 KiB; it is ignored")
	faultStaleParameterSet = mended("stale_parameter_set",
		"the stream's parameter sets differ from the announced ones; the stream's are used")
	faultEarlyMarker = mended("early_marker",
		"a packet is marked as the end of a picture but is not; pictures are told apart by their slices")
	faultMissingMarker = mended("missing_marker",
		"the end of a picture is not marked; pictures are told apart by their slices")
	faultStrayUnit = mended("stray_video_data",
		"data that accompanies pictures is incomplete or has no picture to go with; it is left out")
	faultBeforeKeyframe = mended("before_keyframe",
		"a picture depends on others that were never received; recording starts at the next keyframe")
	faultLateUnit = mended("late_video_data",
		"interleaved video came later than announced; it is left out, and more is buffered from now on")
	faultInterleavingLimit = mended("interleaving_too_deep",
		"video is interleaved over more than 1024 units or 32 MiB; the earliest unit goes on without waiting")
	faultUnreadablePicture = mended("unreadable_picture",
		"the headers of a picture or of its keyframe make no sense; it is kept, but is unlikely to play")
	faultNoParameterSets = dropped("missing_parameter_sets",
		"a keyframe came without usable parameter sets, in the stream or announced; it is dropped")
	faultDamagedPicture = dropped("damaged_picture",
		"part of a picture is missing; the picture is dropped")
	faultHugePicture = dropped("oversized_picture",
		"a picture is over 32 MiB; it is dropped")

	faultADTS = mended("adts_in_payload",
		"AAC frames come with ADTS headers; the headers are removed")
	faultAudioConfig = mended("wrong_audio_config",
		"the audio's configuration is missing or announced wrongly; the best evidence is used")
	faultAudioFraming = mended("wrong_audio_framing",
		"audio packets are not laid out as announced; they are read as they come")
	faultNoAudioConfig = dropped("missing_audio_config",
		"neither the description nor the stream says how to decode an AAC frame; it is dropped")
	faultDamagedAudio = dropped("damaged_audio",
		"an audio frame is incomplete, malformed or over 64 KiB; it is dropped")
	faultLateAudio = dropped("late_audio",
		"an interleaved audio frame came later than announced; it is dropped, and more is buffered from now on")
)
