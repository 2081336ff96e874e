package test

import (
	"testing"

	monitoringv1 "github.com/prometheus-operator/prometheus-operator/pkg/apis/monitoring/v1"
	corev1 "k8s.io/api/core/v1"
	networkingv1 "k8s.io/api/networking/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/labels"
)

func TestPodsAreEachOthersPeers(t *testing.T) {
	loaded, _ := loadConfig(t, "replicas: 2", nil)
	equal(t, "peers", loaded.Cluster.Peers, []string{"http://recorder-0.recorder:9780", "http://recorder-1.recorder:9780"})
	equal(t, "length of the chart's token", len(loaded.Cluster.Token), 43)

	loaded, _ = loadConfig(t, "cluster: {tokenSecretKey: peers}", secrets{"recorder": {"peers": backupToken}})
	equal(t, "the user's token", loaded.Cluster.Token, backupToken)
}

func TestTheIngressLeadsToAnyPodWhichIsScrapedOnlyOnce(t *testing.T) {
	objects := render(t, everything(t))
	web := objects["Service/nvr-web"].(*corev1.Service)
	equal(t, "the Service's pods", web.Spec.Selector, objects["Service/nvr"].(*corev1.Service).Spec.Selector)
	var paths []string
	for _, path := range only[*networkingv1.Ingress](t, objects).Spec.Rules[0].HTTP.Paths {
		paths = append(paths, path.Path+" "+string(*path.PathType))
		equal(t, "backend", *path.Backend.Service, networkingv1.IngressServiceBackend{Name: web.Name, Port: networkingv1.ServiceBackendPort{Name: web.Spec.Ports[0].Name}})
	}
	equal(t, "paths", paths, []string{"/ Exact", "/api Prefix", "/assets Prefix"})
	scraped, err := metav1.LabelSelectorAsSelector(&only[*monitoringv1.ServiceMonitor](t, objects).Spec.Selector)
	must(t, err)
	equal(t, "scraped", scraped.Matches(labels.Set(web.Labels)), false)
}
