package test

import (
	"bufio"
	"errors"
	"io"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/runtime/serializer"
	"k8s.io/apimachinery/pkg/util/yaml"

	"github.com/recorder/recorder/test/testtool"
)

const chart = "../helm"

// release is a rendered chart, by "Kind/name".
type release map[string]runtime.Object

// helm runs a subcommand on the chart with the given YAML as values, cut off from any cluster.
func helm(t *testing.T, values string, args ...string) *exec.Cmd {
	t.Helper()
	folder := t.TempDir()
	file := filepath.Join(folder, "values.yaml")
	writeFile(t, file, values, 0o600)
	command := exec.Command(testtool.Need(t, "helm"), append(args, chart, "--namespace", "video", "--values", file)...)
	command.Env = []string{"HOME=" + folder}
	return command
}

// render decodes as the API server does with strict validation: an unknown or repeated field is an error.
func render(t *testing.T, values string) release {
	t.Helper()
	scheme := runtime.NewScheme()
	kinds := runtime.NewSchemeBuilder(appsv1.AddToScheme, corev1.AddToScheme, networkingv1.AddToScheme, policyv1.AddToScheme, monitoringv1.AddToScheme)
	must(t, kinds.AddToScheme(scheme))
	decoder := serializer.NewCodecFactory(scheme, serializer.EnableStrict).UniversalDeserializer()

	objects := release{}
	documents := yaml.NewYAMLReader(bufio.NewReader(strings.NewReader(output(t, helm(t, values, "template", "recorder")))))
	for {
		document, err := documents.Read()
		if errors.Is(err, io.EOF) {
			return objects
		}
		must(t, err)
		object, kind, err := decoder.Decode(document, nil, nil)
		if err != nil {
			t.Fatalf("%v in:\n%s", err, document)
		}
		objects[kind.Kind+"/"+object.(metav1.Object).GetName()] = object
	}
}

// only returns the release's one object of a type.
func only[T runtime.Object](t *testing.T, objects release) T {
	t.Helper()
	var found []T
	for _, object := range objects {
		if match, ok := object.(T); ok {
			found = append(found, match)
		}
	}
	if len(found) != 1 {
		t.Fatalf("got %d objects of type %T, want one", len(found), *new(T))
	}
	return found[0]
}

func (r release) podTemplate(t *testing.T) corev1.PodTemplateSpec {
	t.Helper()
	return only[*appsv1.StatefulSet](t, r).Spec.Template
}

func (r release) configMap(t *testing.T, name string) map[string]string {
	t.Helper()
	configMap, ok := r["ConfigMap/"+name].(*corev1.ConfigMap)
	if !ok {
		t.Fatalf("the release has no ConfigMap %s", name)
	}
	return configMap.Data
}

// secrets stands for the Secrets that the user made: by name, then by key.
type secrets map[string]map[string]string

// project returns the files, by path, that a kubelet would put in a projected volume.
func (r release) project(t *testing.T, volume *corev1.ProjectedVolumeSource, present secrets) map[string]string {
	t.Helper()
	files := map[string]string{}
	for _, source := range volume.Sources {
		var data map[string]string
		var items []corev1.KeyToPath
		if source.ConfigMap != nil {
			data, items = r.configMap(t, source.ConfigMap.Name), source.ConfigMap.Items
		} else {
			data, items = present[source.Secret.Name], source.Secret.Items
			if own, ok := r["Secret/"+source.Secret.Name].(*corev1.Secret); ok {
				data = map[string]string{"token": string(own.Data["token"])}
			}
			if data == nil && (source.Secret.Optional == nil || !*source.Secret.Optional) {
				t.Fatalf("the pod would wait for the Secret %s", source.Secret.Name)
			}
		}
		for _, item := range items {
			files[item.Path] = data[item.Key]
		}
		if items == nil {
			for key, text := range data {
				files[key] = text
			}
		}
	}
	return files
}
