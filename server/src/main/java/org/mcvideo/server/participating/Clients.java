package org.mcvideo.server.participating;

import java.time.Instant;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.mcvideo.protocol.SessionMedia;
import org.mcvideo.protocol.Warning;
import org.mcvideo.server.core.Context;
import org.mcvideo.server.core.GroupStates;
import org.mcvideo.server.core.Refusal;
import org.mcvideo.server.core.Subject;
import org.mcvideo.sip.IncomingRequest;
import org.mcvideo.sip.message.Identity;

/** The participating function's state, as its parts share it. */
record Clients(
    Context context,
    Bindings bindings,
    Affiliations affiliations,
    SessionIdentities identities,
    Locations locations,
    GroupStates groupStates) {
  /** Why a client's SDP cannot be used. */
  Optional<String> flawOf(Optional<SessionMedia> media, boolean needsControl) {
    return context
        .mediaFlaw(media, needsControl)
        .or(
            () ->
                media
                    .filter(
                        sdp ->
                            context.media().isOwn(sdp.endpoint(sdp))
                                || context.media().isAtAnotherNode(sdp.endpoint(sdp)))
                    .map(sdp -> "the SDP names one of this server's own ports"));
  }

  /** The users of ours that a URI names: by their MCVideo ID, or by what the core knows them as. */
  Set<String> usersNamed(String uri) {
    Set<String> users = new HashSet<>();
    String id = context.identity(uri);
    if (context.config().users().containsKey(id) && context.routing().isOurDomain(id)) {
      users.add(id);
    }
    bindings.withIdentities(Identity.forms(uri)).forEach(binding -> users.add(binding.user));
    return users;
  }

  /** The sender of a request; if there is none, the request is refused. */
  Optional<Binding> identify(IncomingRequest incoming, Optional<String> clientId) {
    Optional<Binding> sender = bindings.senderOf(incoming, clientId);
    if (sender.isEmpty()) {
      context.refuse(
          Subject.of(incoming, "", ""),
          "9.2.1.3.1.2 step 4",
          "binding",
          Refusal.of(Warning.USER_UNKNOWN));
    }
    sender.ifPresent(bindings::onServed);
    sender.ifPresent(binding -> incoming.answerUnder(binding.keys));
    sender.ifPresent(binding -> incoming.confineTo(binding.speakers(context)));
    return sender;
  }

  /**
   * A client has authorised anew, as it does after a restart. Each of its dialogs must prove that
   * it lives, and running calls invite it if it has none.
   *
   * @param restarted whether it has another address or registration than before
   */
  void onAuthorised(Binding binding, boolean restarted) {
    binding.authorisedAt = bindings.tick();
    binding.sessions.forEach(own -> own.session.probe(context.timeouts().answer()));
    List.copyOf(binding.calls).forEach(call -> call.onAuthorised(binding, restarted));
    if (restarted) {
      affiliations.watchers().confirm(binding);
    }
    // A REGISTER and the PUBLISH after it are one return, and the members' news is told once.
    Instant now = context.loop().now();
    if (restarted || now.isAfter(binding.availableUntil)) {
      affiliations.onAvailable(binding);
    }
    binding.availableUntil =
        restarted && binding.automaticAnswer.isPresent()
            ? now.plus(context.timeouts().answer())
            : Instant.EPOCH;
  }
}
