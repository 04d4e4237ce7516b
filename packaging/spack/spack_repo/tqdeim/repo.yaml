repo:
  namespace: tqdeim
  api: v2.0
