tests:
  - name: the runtime's metrics stay at home
    series: 'go_goroutines{job="node"}'
    expect: dropped
  - series: 'up{instance="web-1:9100"}'
    expect: 'up{host="web-1",instance="web-1:9100"}'
  - series: 'up{instance="web-1"}'
    expect: unchanged
