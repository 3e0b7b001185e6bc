package org.mcvideo.server.participating;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.store.Rows;
import org.mcvideo.sip.message.Identity;
import org.mcvideo.sip.transport.Flow;

/**
 * The registrations that a later PUBLISH may find itself under: the IMS core's, and those of direct
 * clients that have shown no token yet. At a limit the oldest is forgotten, which bars nobody,
 * since a PUBLISH needs none.
 */
final class LocationService {
  private static final int MAX_DIRECT = 10_000;

  /** An entry takes about 1 KB. */
  private static final long MAX_OF_CORE = Runtime.getRuntime().maxMemory() / 16_384;

  private record Place(Flow flow, String identity) {}

  private final Context context;
  private final Map<Place, Registration> direct = new LinkedHashMap<>();

  /** The key of the identity that a device registered, and its instance if that is known. */
  private record Device(String identity, String instance) {}

  /** Oldest first. */
  private final Map<Device, Registration> ofCore = new LinkedHashMap<>();

  /** For each identity of an implicit set, those registered with it, oldest first. */
  private final Map<String, List<Device>> registeredAs = new HashMap<>();

  LocationService(Context context) {
    this.context = context;
    context
        .metrics()
        .gauge(
            "mcvideo_unauthorised_registrations",
            () -> {
              direct.values().removeIf(this::hasLapsed);
              return direct.size();
            });
    context
        .store()
        .follow(
            Rows.Registration.class,
            (key, row) ->
                index(
                    new Device(key.get(0), key.get(1)),
                    row.map(
                        shared ->
                            Registration.recalled(
                                shared.identities(),
                                "",
                                new Registration.Device("", shared.instance()),
                                shared.expiresAt()))));
  }

  private boolean hasLapsed(Registration registration) {
    return !registration.until().isAfter(context.loop().now());
  }

  private Optional<Registration> live(@Nullable Registration registration) {
    return Optional.ofNullable(registration).filter(known -> !hasLapsed(known));
  }

  /** The key that every spelling of an identity has. */
  static String keyOf(String identity) {
    List<String> forms = Identity.forms(identity);
    return forms.get(forms.size() - 1);
  }

  Optional<Registration> direct(Flow flow, String identity) {
    return live(direct.get(new Place(flow, keyOf(identity))));
  }

  void setDirect(Flow flow, String identity, Optional<Registration> registration) {
    var place = new Place(flow, keyOf(identity));
    direct.remove(place);
    registration.ifPresent(value -> direct.put(place, value));
    Iterator<Registration> oldest = direct.values().iterator();
    while (oldest.hasNext() && (hasLapsed(oldest.next()) || direct.size() > MAX_DIRECT)) {
      oldest.remove();
    }
  }

  /** The devices of an identity that one may be: all, unless both have told their instances. */
  private List<Device> devices(String identity, Registration.Device device) {
    String key = keyOf(identity);
    return registeredAs.getOrDefault(key, List.of()).stream()
        .filter(
            known ->
                known.identity().equals(key)
                    && !new Registration.Device("", known.instance()).isKnownNotToBe(device))
        .toList();
  }

  private Optional<Registration> latest(List<Device> devices) {
    return devices.stream()
        .flatMap(device -> live(ofCore.get(device)).stream())
        .reduce((older, newer) -> newer);
  }

  Optional<Registration> ofCore(String identity, Registration.Device device) {
    return latest(devices(identity, device));
  }

  void setOfCore(String identity, Registration.Device device, Optional<Registration> registration) {
    var own = new Device(keyOf(identity), device.instance());
    devices(identity, device).stream()
        .filter(other -> !other.equals(own))
        .forEach(other -> share(other, Optional.empty()));
    share(own, registration);
    while (!ofCore.isEmpty()) {
      Map.Entry<Device, Registration> oldest = ofCore.entrySet().iterator().next();
      if (ofCore.size() <= MAX_OF_CORE && !hasLapsed(oldest.getValue())) {
        return;
      }
      share(oldest.getKey(), Optional.empty());
    }
  }

  private void share(Device key, Optional<Registration> registration) {
    index(key, registration);
    if (context.nodes().isCluster()) {
      registration.ifPresentOrElse(
          value ->
              context
                  .store()
                  .put(
                      new Rows.Registration(
                          key.identity(), key.instance(), value.identities(), value.until())),
          () -> context.store().remove(Rows.Registration.class, key.identity(), key.instance()));
    }
  }

  private void index(Device key, Optional<Registration> registration) {
    for (String identity : formsOf(key, Optional.ofNullable(ofCore.remove(key)))) {
      registeredAs.computeIfPresent(
          identity, (unused, all) -> all.remove(key) && all.isEmpty() ? null : all);
    }
    registration.ifPresent(value -> ofCore.put(key, value));
    for (String identity : formsOf(key, registration)) {
      registeredAs.computeIfAbsent(identity, unused -> new ArrayList<>(1)).add(key);
    }
  }

  private static List<String> formsOf(Device key, Optional<Registration> registration) {
    return registration.stream()
        .flatMap(value -> Stream.concat(Stream.of(key.identity()), value.identities().stream()))
        .distinct()
        .toList();
  }

  /**
   * The registration that a client on this route is under. If several devices share its identity
   * and none has one of its {@code instances}, it is the newest, as a client publishes right after
   * it has registered.
   */
  Optional<Registration> under(ClientRoute route, List<String> instances) {
    if (route.direct()) {
      return direct(route.flow(), route.identities().get(0));
    }
    List<Device> all =
        route.identities().stream()
            .flatMap(identity -> registeredAs.getOrDefault(identity, List.of()).stream())
            .distinct()
            .toList();
    return latest(
            all.stream()
                .filter(
                    device -> !device.instance().isEmpty() && instances.contains(device.instance()))
                .toList())
        .or(() -> latest(all));
  }
}
