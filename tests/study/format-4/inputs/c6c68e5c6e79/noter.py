class Noter:
    def decide(self, request):
        packets = yield request.slices[0]
        request.note("packets", packets)
        return request.slices[0] if packets < request.thresholds[0] else None
