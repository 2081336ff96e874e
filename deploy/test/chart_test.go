package test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
	"sigs.k8s.io/yaml"
)

func everything(t *testing.T) string { return readFile(t, "testdata/everything.yaml") }

func TestChartLintsAndDecodesStrictly(t *testing.T) {
	const alone = "ConfigMap/recorder Service/recorder StatefulSet/recorder"
	const core = alone + " Secret/recorder-cluster Service/recorder-web"
	for name, test := range map[string]struct{ values, objects string }{
		"defaults":  {"", core + " PodDisruptionBudget/recorder"},
		"paused":    {"{replicas: 0, copies: 2, podDisruptionBudget: {enabled: false}}", alone + " Secret/recorder-cluster"},
		"no peers":  {"{cluster: {enabled: false}, podDisruptionBudget: {enabled: false}}", alone},
		"no limits": {"{resources: null, podSecurityContext: null, podLabels: null, cameras: null}", core + " PodDisruptionBudget/recorder"},
		"extras at their defaults": {
			"{serviceMonitor: {enabled: true}, networkPolicy: {enabled: true}, podDisruptionBudget: {enabled: false}}",
			core + " ServiceMonitor/recorder NetworkPolicy/recorder",
		},
		"everything": {everything(t), "ConfigMap/nvr ConfigMap/nvr-dashboard NetworkPolicy/nvr PodDisruptionBudget/nvr " +
			"Ingress/nvr PrometheusRule/nvr Secret/nvr-cluster Service/nvr Service/nvr-web ServiceMonitor/nvr StatefulSet/nvr"},
	} {
		t.Run(name, func(t *testing.T) {
			output(t, helm(t, test.values, "lint", "--strict"))
			got := slices.Sorted(maps.Keys(render(t, test.values)))
			equal(t, "objects", got, slices.Sorted(strings.FieldsSeq(test.objects)))
		})
	}
}

func TestPodMeetsTheRestrictedStandard(t *testing.T) {
	pod := render(t, "").podTemplate(t).Spec
	container := pod.Containers[0]
	equal(t, "runAsNonRoot", *pod.SecurityContext.RunAsNonRoot, true)
	equal(t, "seccomp", pod.SecurityContext.SeccompProfile.Type, corev1.SeccompProfileTypeRuntimeDefault)
	equal(t, "API token", *pod.AutomountServiceAccountToken, false)
	equal(t, "hostNetwork", pod.HostNetwork, false)
	equal(t, "container", *container.SecurityContext, corev1.SecurityContext{
		AllowPrivilegeEscalation: new(false),
		ReadOnlyRootFilesystem:   new(true),
		Capabilities:             &corev1.Capabilities{Drop: []corev1.Capability{"ALL"}},
	})
}

func TestEverySelectorFindsItsTarget(t *testing.T) {
	objects := render(t, everything(t))
	pod, service := objects.podTemplate(t), objects["Service/nvr"].(*corev1.Service)
	for name, test := range map[string]struct {
		selector *metav1.LabelSelector
		target   labels.Set
	}{
		"StatefulSet":         {only[*appsv1.StatefulSet](t, objects).Spec.Selector, pod.Labels},
		"Service":             {&metav1.LabelSelector{MatchLabels: service.Spec.Selector}, pod.Labels},
		"PodDisruptionBudget": {only[*policyv1.PodDisruptionBudget](t, objects).Spec.Selector, pod.Labels},
		"NetworkPolicy":       {&only[*networkingv1.NetworkPolicy](t, objects).Spec.PodSelector, pod.Labels},
		"spread":              {pod.Spec.TopologySpreadConstraints[0].LabelSelector, pod.Labels},
		"ServiceMonitor":      {&only[*monitoringv1.ServiceMonitor](t, objects).Spec.Selector, service.Labels},
	} {
		selector, err := metav1.LabelSelectorAsSelector(test.selector)
		must(t, err)
		if !selector.Matches(test.target) {
			t.Errorf("%s selects %q, which misses %q", name, selector, test.target)
		}
		if selector.Matches(labels.Merge(test.target, labels.Set{"app.kubernetes.io/instance": "other"})) {
			t.Errorf("%s selects %q, which takes in other releases", name, selector)
		}
	}
}

func TestLargeNumbersStayWhole(t *testing.T) {
	objects := render(t, everything(t))
	pod := objects.podTemplate(t).Spec
	equal(t, "user", *pod.SecurityContext.RunAsUser, 1_000_000)
	equal(t, "grace", *pod.TerminationGracePeriodSeconds, 1_000_000)
	equal(t, "toleration", *pod.Tolerations[0].TolerationSeconds, 1_000_000)
	equal(t, "memory", pod.Containers[0].Resources.Limits.Memory().Value(), 2_000_000_000)

	objects = render(t, "{replicas: 2000000, copies: 1000000, cluster: {enabled: false}, cameras: [{name: a, url: a.sdp, audioRate: 1000000, shards: [1000000]}]}")
	rendered := objects.configMap(t, "recorder")["config.toml"] + strings.Join(objects.podTemplate(t).Spec.Containers[0].Args, "\n")
	for _, want := range []string{"copies = 1000000\n", "audio_rate = 1000000\n", "shards = [1000000]\n", "/2000000"} {
		if !strings.Contains(rendered, want) {
			t.Errorf("%q is not in:\n%s", want, rendered)
		}
	}
}

func TestCopiesForcePodsApart(t *testing.T) {
	for values, want := range map[string]corev1.UnsatisfiableConstraintAction{
		"{replicas: 3, copies: 1}": corev1.ScheduleAnyway,
		"{replicas: 3, copies: 2}": corev1.DoNotSchedule,
	} {
		spread := render(t, values).podTemplate(t).Spec.TopologySpreadConstraints[0]
		equal(t, values, spread.WhenUnsatisfiable, want)
		equal(t, values, spread.TopologyKey, corev1.LabelHostname)
	}
}

func TestEditingCamerasOrLoginsRestartsNoPod(t *testing.T) {
	before := render(t, "replicas: 2")
	after := render(t, `
replicas: 2
storage: {maxAge: 7d}
http:
  users: [{name: guard, passwordHashSecretKey: guard}]
  tokens: [{name: backup, tokenSecretKey: backup}]
cameras:
  - {name: gate, url: "rtsps://camera.example/1", username: admin, passwordSecretKey: gate, tlsCaSecretKey: ca, copies: 2}
`)
	if !strings.Contains(after.configMap(t, "recorder")["config.toml"], `password_file = "gate"`) {
		t.Fatal("the camera is not in the config")
	}
	equal(t, "StatefulSet", only[*appsv1.StatefulSet](t, after), only[*appsv1.StatefulSet](t, before))
	for _, mount := range after.podTemplate(t).Spec.Containers[0].VolumeMounts {
		equal(t, "subPath, which a kubelet never updates", mount.SubPath, "")
	}
}

func TestNetworkPolicyIsNeverOpenToAll(t *testing.T) {
	policy := only[*networkingv1.NetworkPolicy](t, render(t, "networkPolicy: {enabled: true}")).Spec
	equal(t, "types", policy.PolicyTypes, []networkingv1.PolicyType{networkingv1.PolicyTypeIngress})
	equal(t, "peers", policy.Ingress[0].From, []networkingv1.NetworkPolicyPeer{{PodSelector: &metav1.LabelSelector{}}})

	policy = only[*networkingv1.NetworkPolicy](t, render(t, everything(t))).Spec
	equal(t, "types", policy.PolicyTypes, []networkingv1.PolicyType{networkingv1.PolicyTypeIngress, networkingv1.PolicyTypeEgress})
	equal(t, "egress", policy.Egress[0].To[0].IPBlock.CIDR, "192.0.2.0/24")
	equal(t, "RTP over UDP", policy.Ingress[2].From, policy.Egress[0].To)
	equal(t, "the other pods", policy.Ingress[1].From, policy.Egress[2].To)
	equal(t, "which are this release's", policy.Egress[2].To[0].PodSelector, &policy.PodSelector)
}

// Helm reads nothing outside a chart's folder, so the chart holds copies.
func TestChartCarriesTheAlertsAndDashboardUnchanged(t *testing.T) {
	objects := render(t, everything(t))
	var rules monitoringv1.PrometheusRuleSpec
	must(t, yaml.UnmarshalStrict([]byte(readFile(t, "../prometheus/alerts.yml")), &rules))
	want, err := yaml.Marshal(rules)
	must(t, err)
	got, err := yaml.Marshal(only[*monitoringv1.PrometheusRule](t, objects).Spec)
	must(t, err)
	if string(got) != string(want) {
		t.Error("the chart's alerts differ; run: cp deploy/prometheus/alerts.yml deploy/helm/files/")
	}
	if objects.configMap(t, "nvr-dashboard")["recorder.json"] != readFile(t, "../grafana/dashboard.json") {
		t.Error("the chart's dashboard differs; run: cp deploy/grafana/dashboard.json deploy/helm/files/")
	}
}

func TestBadValuesAreRefusedWithoutEchoingAPassword(t *testing.T) {
	for values, want := range map[string]string{
		`cameras: [{name: a, url: "rtsp://admin:hunter2@camera.example/1"}]`:                 "without credentials",
		`cameras: [{name: a, url: "rtsp://admin:hunter2/#?@camera.example/1"}]`:              "without credentials",
		`cameras: [{name: a, url: "rtsp://camera.example/1?user=admin&Password=hunter2"}]`:   "without credentials",
		`cameras: [{name: a, url: "rtsp://camera.example/user=admin_pwd=hunter2_stream=0"}]`: "without credentials",
		`cameras: [{name: a, url: "http://camera.example/hunter2"}]`:                         "an rtsp:// or rtsps:// URL",
		`cameras: [{name: a, url: a.sdp, password: hunter2}]`:                                "passwordSecretKey",
		`http: {users: [{name: a, password: hunter2}]}`:                                      "passwordHashSecretKey",
		`http: {tokens: [{name: a, token: hunter2}]}`:                                        "tokenSecretKey",
		`cameras: [{name: a, url: a.sdp, passwordSecretKey: ../../etc/passwd}]`:              "/cameras/0/passwordSecretKey",
		`cameras: [{name: a, url: a.sdp, passwordSecretKey: config.toml}]`:                   "/cameras/0/passwordSecretKey",
		`cameras: [{name: a, url: a.sdp, username: "two\nlines"}]`:                           "/cameras/0/username",
		`cameras: [{name: a, url: a.sdp, max_age: 3d}]`:                                      "max_age",
		`cameras: [{name: no, url: a.sdp}]`:                                                  "/cameras/0/name",
		`cameras: [{name: a}]`:                                                               "url",
		`cameras: [{name: Gate, url: a.sdp}, {name: gate, url: b.sdp}]`:                      "two cameras are named",
		`cameras: [{name: a, url: a.sdp, shards: [1]}]`:                                      "the last pod is 0",
		`cameras: [{name: a, url: a.sdp, copies: 2}]`:                                        "each copy needs a pod",
		`cameras: [{name: a, url: a.sdp, onvif: "http://admin:hunter2@camera.example"}]`:     "without credentials",
		`cameras: [{name: a, url: a.sdp, onvifPassword: hunter2}]`:                           "onvifPasswordSecretKey",
		`cameras: [{name: a, url: a.sdp, substreamOf: b}]`:                                   "no camera has that name",
		`cameras: [{name: a, url: a.sdp, schedule: []}]`:                                     "/cameras/0/schedule",
		`http: {tokens: [{name: a, tokenSecretKey: a, cameras: [b]}]}`:                       "no camera has that name",
		`http: {tokens: [{name: a, tokenSecretKey: a, role: root}]}`:                         "/http/tokens/0/role",
		`timeZone: "+01:00"`:                              "/timeZone",
		`copies: 2`:                                       "each copy needs a pod",
		`storage: {maxSize: 1000000}`:                     "/storage/maxSize",
		`storage: {maxAge: "30"}`:                         "/storage/maxAge",
		`storage: {maxAge: 6M}`:                           "180d in place of months",
		`storage: {maxSize: 500G}`:                        "500GB or 500GiB",
		`storage: {minFree: 5 G}`:                         "500GB or 500GiB",
		`ingress: {enabled: true, host: cameras.example}`: "ingress needs a login",
		`image: {tag: 1.20}`:                              "/image/tag",
		`replicaCount: 2`:                                 "replicaCount",
		`{http: {tlsSecretName: a}, serviceMonitor: {enabled: true}}`: "tlsConfig.serverName",
	} {
		printed, err := helm(t, values, "template", "recorder").CombinedOutput()
		if err == nil || !strings.Contains(string(printed), want) || strings.Contains(string(printed), "hunter2") {
			t.Errorf("%s: got %v, want a refusal that says %q:\n%s", values, err, want, printed)
		}
	}
}

func TestNotesSayWhatToDoNext(t *testing.T) {
	for values, want := range map[string]string{
		"":            "Nothing is being recorded",
		everything(t): "kubectl --namespace video port-forward nvr-0 8443",
	} {
		_, notes, _ := strings.Cut(output(t, helm(t, values, "install", "recorder", "--dry-run=client")), "\nNOTES:\n")
		if !strings.Contains(notes, want) {
			t.Errorf("%q is not in:\n%s", want, notes)
		}
	}
}
