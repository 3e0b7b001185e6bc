package org.mcvideo.server.participating;

import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.mcvideo.protocol.Bodies;
import org.mcvideo.protocol.Warning;
import org.mcvideo.protocol.XmlProtection;
import org.mcvideo.security.Key;
import org.mcvideo.security.ProtectionException;
import org.mcvideo.security.mikey.IMessage;
import org.mcvideo.security.mikey.KeyRing;
import org.mcvideo.security.mikey.ReplayCache;
import org.mcvideo.server.config.Configuration;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Subject;
import org.mcvideo.server.keys.Keys;
import org.mcvideo.sip.BodyProtection;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Body;
import org.mcvideo.sip.message.UnreadableBodyException;

/**
 * Finds the keys that a client's request opens under: those of its binding, or a CSK that it
 * brings.
 */
final class KeyUploads {
  private static final Duration CLOCK_SKEW = Duration.ofMinutes(5);
  private static final int REPLAYS_REMEMBERED = 100_000;

  /**
   * What a request has shown of its sender's keys.
   *
   * @param user whose they are; empty text if it has shown none
   * @param uploadedAt present if it brought the key
   * @param senders the bindings that it may have come from
   */
  record Proof(
      String user,
      List<Key> keys,
      Optional<Instant> uploadedAt,
      BodyProtection bodies,
      List<Binding> senders) {
    boolean admits(String mcvideoId) {
      return user.isEmpty() || user.equals(mcvideoId);
    }

    /** A client that shows no key keeps those that it has, unless it has moved. */
    void giveTo(Binding binding) {
      if (keys.isEmpty() && (senders.contains(binding) || binding.keys.sealed().isEmpty())) {
        return;
      }
      List<Key> merged = new ArrayList<>(keys.isEmpty() ? List.of() : binding.keys.all());
      keys.stream().filter(key -> !merged.contains(key)).forEach(merged::add);
      binding.keys.store(
          merged,
          uploadedAt.filter(binding.keys.uploadedAt()::isBefore).orElse(binding.keys.uploadedAt()),
          binding.clientId);
    }
  }

  /** {@code stale}: why the message would be a replay, if it would. */
  private record Signed(IMessage.Verified message, String user, Optional<String> stale) {}

  private final Context context;
  private final Bindings bindings;
  private final ReplayCache replays = new ReplayCache(CLOCK_SKEW, REPLAYS_REMEMBERED);

  KeyUploads(Context context, Bindings bindings) {
    this.context = context;
    this.bindings = bindings;
  }

  /** Calls {@code open} with each possible sender's keys, until it does not throw. */
  Proof known(Body body, List<Binding> senders, Consumer<ClientKeys> open) {
    UnreadableBodyException flaw = null;
    for (Binding sender : XmlProtection.isProtected(body) ? senders : List.<Binding>of()) {
      try {
        if (!sender.keys.all().isEmpty()) {
          open.accept(sender.keys);
          return new Proof(sender.user, sender.keys.all(), Optional.empty(), sender.keys, senders);
        }
      } catch (UnreadableBodyException e) {
        flaw = e;
      }
    }
    if (flaw != null) {
      throw flaw;
    }
    var none = new ClientKeys(context, "");
    open.accept(none);
    return new Proof("", List.of(), Optional.empty(), none, senders);
  }

  /**
   * The same for an authorisation, whose body may have an I_MESSAGE. The outcome may come later.
   */
  void resolve(
      IncomingRequest incoming,
      Body body,
      Supplier<List<Binding>> senders,
      Consumer<ClientKeys> open,
      Consumer<Proof> done,
      Consumer<UnreadableBodyException> refused) {
    Consumer<Supplier<Proof>> conclude =
        step ->
            context
                .agent()
                .handle(
                    incoming,
                    () -> {
                      Proof proof;
                      try {
                        proof = step.get();
                      } catch (UnreadableBodyException e) {
                        refused.accept(e);
                        return;
                      }
                      done.accept(proof);
                    });
    KeyRing ring = context.keys().ring().orElse(null);
    if (ring == null || !body.has(Bodies.MIKEY)) {
      conclude.accept(() -> known(body, senders.get(), open));
      return;
    }
    Consumer<ProtectionException> failed =
        e -> refused.accept(Warning.MIKEY_NOT_AUTHENTIC.because(e.getMessage()));
    Configuration config = context.config();
    Instant now = context.loop().now();
    try {
      IMessage upload = IMessage.parse(body.get(Bodies.MIKEY).orElseThrow());
      slowly(
          incoming,
          () -> verify(upload, ring, config, now),
          failed,
          signed -> {
            List<Binding> holders =
                bindings.all(signed.user()).stream()
                    .filter(own -> own.keys.find(upload.csbId()).isPresent())
                    .toList();
            Optional<String> replay = replay(signed, holders, senders.get());
            if (replay.isPresent()) {
              refused.accept(Warning.MIKEY_NOT_AUTHENTIC.because(replay.get()));
              return;
            }
            Consumer<Key> opened =
                key -> conclude.accept(() -> uploaded(signed, key, senders.get(), open));
            holders.stream()
                .flatMap(own -> own.keys.find(upload.csbId()).stream())
                .findFirst()
                .ifPresentOrElse(
                    opened, () -> slowly(incoming, () -> csk(signed, config), failed, opened));
          });
    } catch (ProtectionException e) {
      failed.accept(e);
    }
  }

  /**
   * A client may repeat its upload in every authorisation. From anywhere else it must be new, also
   * to another node or the process before this one, whose latest is stored with the key.
   */
  private static Optional<String> replay(
      Signed signed, List<Binding> holders, List<Binding> senders) {
    if (holders.stream().anyMatch(senders::contains)) {
      return Optional.empty();
    }
    return signed
        .stale()
        .or(
            () ->
                holders.stream()
                    .filter(own -> !signed.message().timestamp().isAfter(own.keys.uploadedAt()))
                    .findFirst()
                    .map(own -> "the upload is not newer than the last"));
  }

  /** A new key may come in a request that is still protected by the one before. */
  private Proof uploaded(Signed signed, Key key, List<Binding> senders, Consumer<ClientKeys> open) {
    var keys = new ClientKeys(context, signed.user());
    keys.set(
        Stream.concat(
                senders.stream()
                    .filter(sender -> sender.user.equals(signed.user()))
                    .flatMap(sender -> sender.keys.all().stream()),
                Stream.of(key))
            .toList());
    open.accept(keys);
    return new Proof(
        signed.user(), List.of(key), Optional.of(signed.message().timestamp()), keys, senders);
  }

  private <T> void slowly(
      IncomingRequest incoming,
      Keys.Slow<T> work,
      Consumer<ProtectionException> failed,
      Consumer<T> done) {
    if (!context.keys().submit(work, done, failed, context.agent().resuming(incoming))) {
      context.refuse(
          Subject.of(incoming, "", ""),
          "7.3.3",
          "capacity",
          Refusal.of(500, "too many key uploads at once"));
    }
  }

  /** An initiator that hides behind its UID is looked for among the users. */
  private Signed verify(IMessage upload, KeyRing ring, Configuration config, Instant now)
      throws ProtectionException {
    IMessage.Verified message = upload.verify(ring, now);
    String user =
        message
            .initiator()
            .map(config::identity)
            .or(() -> config.users().keySet().stream().filter(message::isFrom).findFirst())
            .filter(id -> config.user(id).isPresent())
            .orElseThrow(
                () ->
                    new ProtectionException(
                        ProtectionException.Reason.UNKNOWN_KEY,
                        "the initiator has no enabled profile"));
    try {
      replays.accept(message, now);
      return new Signed(message, user, Optional.empty());
    } catch (ProtectionException e) {
      return new Signed(message, user, Optional.of(String.valueOf(e.getMessage())));
    }
  }

  private static Key csk(Signed signed, Configuration config) throws ProtectionException {
    Key key = signed.message().open(config.server().security().orElseThrow().identity()).key();
    if (key.purpose() != Key.Purpose.CSK) {
      throw new ProtectionException(
          ProtectionException.Reason.MALFORMED, "the key is a " + key.purpose());
    }
    return key;
  }
}
