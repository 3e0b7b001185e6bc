package org.mcvideo.server.participating;

import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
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

  /** By the identity that was registered, oldest first. */
  private final Map<String, Registration> ofCore = new LinkedHashMap<>();

  /** For each identity of an implicit set, the one that was last registered with it. */
  private final Map<String, String> registeredAs = new HashMap<>();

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
                    key.get(0),
                    row.map(
                        shared ->
                            Registration.recalled(
                                shared.identities(),
                                "",
                                Registration.Device.UNKNOWN,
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

  Optional<Registration> ofCore(String identity) {
    return live(ofCore.get(keyOf(identity)));
  }

  void setOfCore(String identity, Optional<Registration> registration) {
    share(keyOf(identity), registration);
    while (!ofCore.isEmpty()) {
      Map.Entry<String, Registration> oldest = ofCore.entrySet().iterator().next();
      if (ofCore.size() <= MAX_OF_CORE && !hasLapsed(oldest.getValue())) {
        return;
      }
      share(oldest.getKey(), Optional.empty());
    }
  }

  private void share(String key, Optional<Registration> registration) {
    index(key, registration);
    if (context.nodes().isCluster()) {
      registration.ifPresentOrElse(
          value ->
              context.store().put(new Rows.Registration(key, value.identities(), value.until())),
          () -> context.store().remove(Rows.Registration.class, key));
    }
  }

  private void index(String key, Optional<Registration> registration) {
    Optional.ofNullable(ofCore.remove(key))
        .ifPresent(old -> old.identities().forEach(identity -> registeredAs.remove(identity, key)));
    registration.ifPresent(
        value -> {
          ofCore.put(key, value);
          value.identities().forEach(identity -> registeredAs.put(identity, key));
        });
  }

  /** The registration that a client on this route is under. */
  Optional<Registration> under(ClientRoute route) {
    return route.direct()
        ? direct(route.flow(), route.identities().get(0))
        : route.identities().stream()
            .flatMap(identity -> live(ofCore.get(registeredAs.get(identity))).stream())
            .findFirst();
  }
}
